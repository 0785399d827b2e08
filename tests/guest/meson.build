if get_option('tests').disabled()
  subdir_done()
endif

guest_test_depends = [capos_kernel, guest_libcapos, guest_libpark, guest_libmusl]
foreach name, program : guest_bundle
  guest_test_depends += program
endforeach

# capos-boot's own timeout comes first, and says what had not ended.
guest_test = {'suite': 'guest', 'timeout': 600}
boot = find_program(meson.project_build_root() / 'tools/boot/capos-boot')

foreach cpus : ['1', '4']
  foreach name, arguments : {
    'selftest': ['selftest'],
    'park-stress': ['park-stress', '--seconds', '0.06', '--watchdog', '60'],
  }
    test('@0@-on-@1@'.format(name, cpus), boot,
      args: ['--timeout', '300', '--cpus', cpus, arguments],
      depends: guest_test_depends, priority: 1, kwargs: guest_test)
  endforeach
endforeach

test('park-stress-on-8', boot,
  args: ['--timeout', '300', '--cpus', '8',
    'park-stress', 'mutex', 'lot-all', 'mix', '--threads', '16', '--rounds', '3', '--watchdog', '60'],
  depends: guest_test_depends, kwargs: guest_test)

# The portable programs are built for this machine too, and must print the same there.
programs = []
foreach name, portable : {
  'atomics': false,
  'endings': false,
  'formats': true,
  'interleaving': false,
  'library': true,
  'limits': false,
  'posix': true,
  'scale': false,
  'threads': true,
}
  source = 'programs' / name + '.c'
  program_args = ['-D_GNU_SOURCE', '-fno-builtin']
  programs += executable(name + '.elf', source, c_args: program_args, dependencies: guest_dep,
    include_directories: guest_internal_inc, kwargs: guest_executable)
  if portable
    programs += executable(name + '.native', source, c_args: program_args,
      dependencies: [threads_dep, cc.find_library('m')],
      override_options: guest_options)
  endif
endforeach

test('firmware', executable('firmware', 'firmware.c', c_args: '-fno-strict-aliasing',
  include_directories: [public_inc, include_directories('../../kernel/x86_64')]), kwargs: guest_test)

foreach name : ['command', 'endings', 'explore', 'installed', 'machines', 'programs']
  test(name, find_program('python3'),
    args: ['-B', files('test_@0@.py'.format(name))],
    env: {'PARK_BUILD': meson.project_build_root(), 'PARK_VERSION': meson.project_version()},
    depends: guest_test_depends + programs, kwargs: guest_test)
endforeach
