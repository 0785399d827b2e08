# The suite `ring`: the ring client, and with -Dpark_backend=capos-ring, libpark on top of it.
ring_programs = {}

# It brings a kernel of its own, and the static library of capos-ring has another.
if capos_hosted_dep.found() and not (
    park_backend == 'capos-ring' and get_option('default_library') == 'static')
  ring_programs += {'client': [
    declare_dependency(sources: capos_client_sources, include_directories: lib_inc),
    capos_hosted_dep,
    park_dep,
  ]}
endif

if park_backend == 'capos-ring'
  ring_programs += {'backend': [unit_internal_dep]}
endif

foreach name, dependencies : ring_programs
  program = executable('ring-' + name, 'test_@0@.c'.format(name),
    dependencies: [unit_support_dep, unit_runner_dep, dependencies],
  )
  test(name, program, args: unit_runner_args, suite: 'ring', timeout: 600)
endforeach
