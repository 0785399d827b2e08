capos_hosted_common = capos_core_sources + files('host.c', 'thread.c')

# The kernel as libpark links it.
capos_resident_sources = capos_hosted_common + files('bare.c', 'resident.c')

# The kernel as tests link it: see machine.h.
capos_hosted_dep = dependency('', required: false)
if host_machine.system() == 'linux' and park_backend != 'capos-kernel'
  capos_hosted_dep = declare_dependency(
    link_with: static_library('capos-hosted', capos_hosted_common,
      'machine/calls.c',
      'machine/heap.c',
      'machine/lines.c',
      'machine/process.c',
      'machine/space.c',
      include_directories: [public_inc, capos_core_inc],
      c_args: capos_core_args + strict_args,
      dependencies: threads_dep,
      build_by_default: false,
    ),
    include_directories: [public_inc, capos_core_inc],
    compile_args: capos_core_args,
    dependencies: threads_dep,
  )
endif
