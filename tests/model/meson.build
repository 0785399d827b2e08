add_languages('cpp', native: false)
if not meson.get_compiler('cpp').has_header('relacy/relacy.hpp')
  error('-Dmodel=enabled needs Relacy (Debian: relacy-dev)')
endif
if get_option('b_sanitize') != 'none'
  error('-Dmodel=enabled cannot be combined with b_sanitize: the checker has its own hooks')
endif

fs = import('fs')

model_checker = static_library('model-checker',
  'checker/atomics.c',
  'checker/backend.c',
  'checker/instrument.c',
  'checker/main.c',
  'checker/memory.c',
  'checker/outcomes.c',
  'checker/relacy.cpp',
  'checker/report.c',
  'checker/scenario.c',
  'checker/search.c',
  'checker/sites.c',
  'checker/threads.c',
  include_directories: public_inc,
  # Fibers jump between stacks, which a fortified longjmp refuses.
  cpp_args: '-U_FORTIFY_SOURCE',
  override_options: ['optimization=2', 'b_lto=false'],
  pic: false,
)

# The code under test reports each plain access and each frame to checker/instrument.c. Without
# inlining, a waiter's node dies when its own function returns.
model_args = [
  '-fsanitize=thread',
  '-fno-inline',
  '-DPARK_NO_TSAN_ANNOTATIONS',
  '-DPARK_ATOMIC_HEADER="model_atomic.h"',
  '-DPARK_READ_SLOTS=2',
  '-DPARK_SLOT_CELLS=2',
  '-DPARK_RUN_SLOTS=2',
]
model_options = ['optimization=1', 'b_lto=false']

model_scenarios = static_library('model-scenarios',
  'inline_sites.c',
  'spin_policy.c',
  'scenarios/async.c',
  'scenarios/barrier.c',
  'scenarios/checker.c',
  'scenarios/cond.c',
  'scenarios/critical_section.c',
  'scenarios/event.c',
  'scenarios/group.c',
  'scenarios/litmus.c',
  'scenarios/long_queue.c',
  'scenarios/lot.c',
  'scenarios/mutex.c',
  'scenarios/mutex_run.c',
  'scenarios/notification.c',
  'scenarios/once.c',
  'scenarios/raw_mutex.c',
  'scenarios/recursive_mutex.c',
  'scenarios/rwmutex.c',
  'scenarios/rwmutex_slots.c',
  'scenarios/sem.c',
  'scenarios/seqlock.c',
  'scenarios/shared.c',
  'scenarios/stop.c',
  'scenarios/token.c',
  'scenarios/two_locks.c',
  'scenarios/wait_any.c',
  'scenarios/waker.c',
  include_directories: [public_inc, lib_inc],
  c_args: model_args,
  override_options: model_options,
  pic: false,
)

model_wake_definers = files('sees_stops.c')
model_wake_callers = files('../../lib/loop/channel.c', '../../lib/primitives/shared.c')
foreach source : park_core_sources
  if fs.name(source) in ['parker.c', 'wake.c']
    model_wake_definers += source
  elif fs.name(source) != 'spin.c'
    model_wake_callers += source
  endif
endforeach

subdir('pthread')

model_programs = {}
foreach name, cheap_unlock : {'park-model': 1, 'park-model-atomic-unlock': 0}
  library_args = model_args + [
    '-DPARK_VERSION="model"',
    '-DPARK_BACKEND_NAME="model"',
    '-DPARK_CHEAP_UNLOCK=@0@'.format(cheap_unlock),
  ]
  callers = static_library(name + '-lib', model_wake_callers,
    include_directories: [public_inc, lib_inc],
    c_args: library_args + ['-include', meson.current_source_dir() / 'wake_sites.h'],
    override_options: model_options,
    pic: false,
  )
  program = executable(name, model_wake_definers,
    include_directories: [public_inc, lib_inc],
    c_args: library_args,
    link_whole: [model_checker, model_scenarios, callers, model_preload],
    link_language: 'cpp',
    # Fixed addresses keep buckets, and so the search, the same from run to run.
    link_args: ['-no-pie', '-Wl,--wrap=park_raw_mutex_unlock_slow'],
    override_options: model_options,
  )
  model_programs += {name: program}
endforeach

model_mutex_users = ['mutex', 'cond', 'critical_section', 'recursive_mutex', 'async_mutex',
  'any_mutex', 'stop']
model_others = ['rwmutex', 'sem', 'seqlock', 'raw_mutex', 'lot', 'notification', 'event', 'once',
  'barrier', 'shared', 'async_signal', 'any_signal', 'group', 'token', 'two',
  'waker', 'litmus', 'checker']

foreach group : model_mutex_users + model_others + model_preload_groups
  test(group, model_programs['park-model'], args: group + '_',
    protocol: 'tap', suite: 'model', timeout: 600)
  if group in model_mutex_users
    test(group + ' with atomic unlock', model_programs['park-model-atomic-unlock'],
      args: group + '_', protocol: 'tap', suite: 'model', timeout: 600)
  endif
endforeach

test('litmus without pruning', model_programs['park-model'], args: ['--no-prune', 'litmus_'],
  protocol: 'tap', suite: 'model')
