# The tool has a watchdog of its own; this only catches one that fails.
stress_timeout = 600

# A cross file sets this property to false for an emulator that mishandles signals.
stress_args = meson.get_external_property('signals_work', true) ? [] : ['--no-signals']

test('all-scenarios', park_stress,
  args: stress_args + ['--seconds', '0.08'],
  suite: 'stress', timeout: stress_timeout)
test('all-scenarios-on-3-threads', park_stress,
  args: stress_args + ['--seconds', '0.03', '--threads', '3'],
  suite: 'stress', timeout: stress_timeout)
test('all-scenarios-on-48-threads', park_stress,
  args: stress_args + ['--rounds', '3', '--threads', '48'],
  suite: 'stress', timeout: stress_timeout)

# The scripts below set Linux's affinity and signal masks.
if host_machine.system() != 'linux'
  subdir_done()
endif

broken_args = ['-DPARK_NO_INLINE']
foreach call : ['is_locked', 'lock', 'lock_timed', 'try_unlock', 'trylock', 'unlock', 'unlock_fair']
  broken_args += '-Dpark_mutex_@0@=broken_@0@'.format(call)
endforeach

broken_stress = executable('broken-stress', 'broken_mutex.c', stress_mutex_source,
  c_args: broken_args,
  dependencies: [stress_harness_dep, park_dep],
)

# Meson sets MESON_EXE_WRAPPER only for a test that has a built program among its arguments.
stress_python = find_program('python3')
stress_env = {
  'BACKEND': park_backend,
  'PARK_VERSION': meson.project_version(),
  'SANITIZER': get_option('b_sanitize'),
  'STRESS_ARGS': ' '.join(stress_args),
}
foreach name, program : {'command_line': park_stress, 'broken_locks': broken_stress}
  test(name.replace('_', '-'), stress_python,
    args: ['-B', files('test_@0@.py'.format(name)), program],
    env: stress_env,
    suite: 'stress',
    timeout: stress_timeout,
  )
endforeach

if is_variable('libpark_pthread') and not meson.is_cross_build()
  table_lock = shared_module('table-lock', 'table_lock.c', dependencies: dependency('dl'))
  test('conditions', stress_python,
    args: ['-B', files('test_conditions.py'), park_stress],
    env: stress_env + {
      'PRELOAD': libpark_pthread.full_path(),
      'TABLE_LOCK': table_lock.full_path(),
    },
    depends: [libpark_pthread, table_lock],
    suite: 'stress',
    timeout: stress_timeout,
  )
endif
