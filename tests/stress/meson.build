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
foreach name, program : {'command_line': park_stress, 'broken_locks': broken_stress}
  test(name.replace('_', '-'), stress_python,
    args: ['-B', files('test_@0@.py'.format(name)), program],
    env: {
      'PARK_VERSION': meson.project_version(),
      'SANITIZER': get_option('b_sanitize'),
      'STRESS_ARGS': ' '.join(stress_args),
    },
    suite: 'stress',
    timeout: stress_timeout,
  )
endforeach
