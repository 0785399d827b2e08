lib_inc = include_directories('../lib', '.')

# The ring client is freestanding. Its header is "capos/client.h", through lib_inc.
capos_client_sources = files('capos/client.c')

park_backend_args = []

if park_backend == 'capos-kernel'
  # The runtime in kernel/user has the rest of the seam.
  park_backend_sources = capos_client_sources + files('capos/booted.c')
elif park_backend == 'capos-ring'
  # The ring takes addresses below 2^47, and other machines put stacks above that.
  if host_machine.system() != 'linux' or host_machine.cpu_family() not in ['x86', 'x86_64']
    error('-Dpark_backend=capos-ring needs Linux on x86 or x86-64')
  endif
  lib_inc = include_directories('../lib', '.', '../kernel')
  park_backend_args += capos_core_args
  park_backend_sources = files('unix/system.c', 'capos/hosted.c', 'posix/shared.c')
  park_backend_sources += capos_client_sources + capos_resident_sources
else
  park_backend_sources = files('unix/system.c', park_backend / 'sleep.c', park_backend / 'shared.c')
  if cc.has_function('sem_clockwait', dependencies: threads_dep)
    park_backend_args += '-DPARK_HAVE_SEM_CLOCKWAIT'
  endif
endif

# This part of lib/ goes wherever its seam does, so that a stand-in for backend.h needs no second.
park_backend_sources += files('../lib/shared.c')
