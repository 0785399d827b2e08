# Most suites use Linux's own calls. The others run wherever libpark does.
criterion_dep = dependency('', required: false)
if host_machine.system() == 'linux'
  criterion_dep = dependency('criterion', required: get_option('tests'))
endif

if not get_option('tests').disabled()
  # These need no test framework, so they also run on targets that have none.
  subdir('stress')
  subdir('faults')
endif

if criterion_dep.found()
  subdir('unit')
  subdir('tsan')
  subdir('install')
  subdir('dev')
  subdir('ring')
  subdir('kernel')
  subdir('loop')
  subdir('pthread')
  subdir('faults/pthread')
  subdir('run')
  subdir('adopt')
endif

if not get_option('tests').disabled()
  subdir('platforms')
endif

if get_option('model').enabled()
  subdir('model')
endif
