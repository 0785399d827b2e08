lib_inc = include_directories('../lib', '.')

# The ring client is freestanding. Its header is "capos/client.h", through lib_inc.
capos_client_sources = files('capos/client.c')

park_backend_args = []

if park_backend == 'capos-kernel'
  # The runtime in kernel/user has the rest of the seam.
  park_backend_sources = capos_client_sources + files('capos/booted.c')
else
  park_backend_sources = files('unix/system.c', park_backend / 'sleep.c')
  if cc.has_function('sem_clockwait', dependencies: threads_dep)
    park_backend_args += '-DPARK_HAVE_SEM_CLOCKWAIT'
  endif
endif
