capos_core_inc = include_directories('..')

capos_core_sources = files(
  'captable.c',
  'dispatch.c',
  'endpoint.c',
  'enter.c',
  'irq.c',
  'memory.c',
  'method.c',
  'notification.c',
  'object.c',
  'park.c',
  'process.c',
  'reply.c',
  'ring.c',
  'syscall.c',
  'thread.c',
  'token.c',
  'tree.c',
)

capos_core_args = ['-DCAPOS_TOKEN_TIMES=@0@'.format(get_option('token_times').to_int())]
