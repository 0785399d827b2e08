lib_inc = include_directories('../lib', '.')

# The ring client is freestanding. Its header is "capos/client.h", through lib_inc.
capos_client_sources = files('capos/client.c')

# tools/cmake and tools/devkit/amalgamate.py read these lists too, so they hold only names of files.
futex_sources = files('unix/system.c', 'futex/sleep.c', 'futex/shared.c')
posix_sources = files('unix/system.c', 'posix/dormitory.c', 'posix/sleep.c', 'posix/shared.c')
darwin_sources = files('unix/system.c', 'posix/dormitory.c', 'darwin/sleep.c')
bsd_sources = files('unix/system.c', 'bsd/sleep.c')
windows_sources = files('windows/seam.c', 'posix/shared.c')
# This part of lib/ goes wherever its seam does, so that a stand-in for backend.h needs no second.
every_backend_sources = files('../lib/primitives/shared.c')

# The backends that this target can have, each with its sources. The runtime in kernel/user has the
# rest of capos-kernel's seam.
park_backends = {}
park_backend_args = []
if park_backend == 'capos-kernel'
  park_backends += {'capos-kernel': capos_client_sources + files('capos/booted.c')}
else
  on_linux = host_machine.system() == 'linux'
  park_backends += {native_backend: get_variable(native_backend + '_sources')}
  if not on_windows
    park_backends += {'posix': posix_sources}
  endif

  # The ring takes addresses below 2^47, and other machines put stacks above that.
  if on_linux and host_machine.cpu_family() in ['x86', 'x86_64']
    park_backends += {'capos-ring': files('unix/system.c', 'capos/hosted.c', 'posix/shared.c')
      + capos_client_sources + capos_resident_sources}
  endif
endif

if park_backend not in park_backends
  error('the @0@ backend does not run on @1@ @2@; choose from: @3@'.format(park_backend,
    host_machine.cpu_family(), host_machine.system(), ', '.join(park_backends.keys())))
endif

if park_backend == 'capos-ring'
  lib_inc = include_directories('../lib', '.', '../kernel')
  park_backend_args += capos_core_args
endif

park_backend_sources = park_backends[park_backend] + every_backend_sources
