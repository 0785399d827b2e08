# The runner compiles, as a user would, so configurations that skip this suite pay nothing for it.
tsan_obstacle = ''
if get_option('b_sanitize') != 'none'
  tsan_obstacle = 'it needs an uninstrumented library, and b_sanitize is set'
elif get_option('b_coverage') or get_option('b_lto')
  tsan_obstacle = 'it needs an ordinary library, and b_coverage or b_lto is set'
elif meson.is_cross_build()
  tsan_obstacle = 'this is a cross build'
endif

if tsan_obstacle != ''
  message('Leaving out the tsan suite: ' + tsan_obstacle)
  subdir_done()
endif

tsan_libraries = [libpark]
if get_option('default_library') == 'both'
  tsan_libraries = [libpark.get_shared_lib(), libpark.get_static_lib()]
endif

# The two compilers ship different versions of the sanitizer, so both are tried.
tsan_compilers = {cc.get_id(): cc.cmd_array()}
foreach name : ['gcc', 'clang']
  if name != cc.get_id() and find_program(name, required: false).found()
    tsan_compilers += {name: [name]}
  endif
endforeach

foreach name, command : tsan_compilers
  probe = run_command(command, '-fsanitize=thread', '-xc', '/dev/null', '-Wl,--defsym=main=0',
    '-o', meson.current_build_dir() / 'probe', check: false)
  if probe.returncode() != 0
    message('Leaving @0@ out of the tsan suite: it has no ThreadSanitizer runtime'.format(name))
    continue
  endif
  test('application built with ' + name, find_program('python3'),
    args: ['-B', files('run.py'), '--backend-flags=' + ' '.join(park_backend_args),
      '--libraries', tsan_libraries, '--', command],
    protocol: 'tap',
    suite: 'tsan',
    timeout: 600,
  )
endforeach
