fault_inc = [include_directories('.'), public_inc, lib_inc]
fault_args = ['-DPARK_ATOMIC_HEADER="fault_atomics.h"']

fault_config_args = []
foreach arg : park_config_args
  if not arg.startswith('-DPARK_CHEAP_UNLOCK=')
    fault_config_args += arg
  endif
endforeach

# inject.c takes the place of these, and calls them.
fault_backend = static_library('fault-backend', park_backend_sources,
  include_directories: fault_inc,
  c_args: park_config_args + [
    '-Dpark_backend_wait=real_backend_wait',
    '-Dpark_backend_wake=real_backend_wake',
  ],
  dependencies: threads_dep,
)

# The inline paths learn at run time whether the unlock is cheap, so one copy serves both builds.
fault_driver = static_library('fault-driver', 'deadlines.c', 'inject.c', 'main.c',
  stress_scenario_sources,
  include_directories: [fault_inc, stress_inc],
  c_args: fault_args,
)

# These try the policy, which no sanitizer or CPU changes.
timer_faults = {'cheap': [], 'atomic': []}
if get_option('b_sanitize') == 'none' and (on_windows or not meson.is_cross_build())
  timer_faults = {'cheap': ['coarse-timers'], 'atomic': ['coarse-timers', 'dead-timers']}
endif

# Without the cheap unlock there is no rescue timer, which could mask a lost wake.
foreach unlock, cheap : on_windows ? {'atomic': 0} : {'cheap': 1, 'atomic': 0}
  fault_program = executable('faults-' + unlock, park_core_sources, park_export_sources,
    include_directories: fault_inc,
    c_args: fault_args + fault_config_args + ['-DPARK_CHEAP_UNLOCK=@0@'.format(cheap)],
    link_whole: [fault_driver, fault_backend],
    dependencies: stress_harness_dep,
  )
  # The program has a watchdog, and a soak may take any time.
  foreach name : ['stress', 'late-park', 'deadlines'] + timer_faults[unlock]
    test('@0@-with-@1@-unlock'.format(name, unlock), fault_program,
      args: [name] + stress_args, suite: 'faults', timeout: 0)
  endforeach
endforeach
