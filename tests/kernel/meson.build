if not capos_hosted_dep.found() or get_option('b_lto')
  subdir_done()
endif

# actors.c steps in between the core and the hosted port.
kernel_wraps = ['-Wl,--wrap=capos_ring_enter']
foreach name : ['allocate', 'block', 'kick', 'load_word', 'now', 'relax', 'unblock', 'yield']
  kernel_wraps += '-Wl,--wrap=capos_port_' + name
endforeach

kernel_test_sources = files(
  'actors.c',
  'requests.c',
  'test_caps.c',
  'test_credits.c',
  'test_endings.c',
  'test_endpoint.c',
  'test_irq.c',
  'test_notification.c',
  'test_park.c',
  'test_races.c',
  'test_ring.c',
  'test_shared.c',
  'test_timeouts.c',
  'test_tokens.c',
  'test_tree.c',
  'world.c',
  '../../kernel/core/timeout.c',
)
kernel_test_args = {
  'link_args': kernel_wraps,
  'override_options': ['optimization=0'],
}
kernel_test_deps = [unit_support_dep, park_dep, capos_hosted_dep]

# Criterion's runner takes ten times as long to start one of these tests as the test takes, so the
# suite uses the stand-in. Each test has a watchdog, which says more than meson's timeout would.
kernel_tests = executable('kernel-tests', kernel_test_sources, '../unit/standin/runner.c',
  include_directories: '../unit/standin',
  dependencies: kernel_test_deps,
  kwargs: kernel_test_args,
)
foreach initials : ['a-d', 'e-o', 'p-z']
  test('core, ' + initials, kernel_tests, args: ['--filter', '[@0@]*'.format(initials)],
    suite: 'kernel', timeout: 600)
endforeach

if get_option('b_sanitize') == 'none'
  foreach name : ['credits', 'endings', 'park']
    test(name + ', with no shortcut in cap_enter', kernel_tests, args: ['--filter', name + '/*'],
      env: {'PARK_TEST_NO_SHORTCUT': '1'}, suite: 'kernel', timeout: 600)
  endforeach
endif

# The same tests with Criterion's own runner, for its reports and its debugger support.
executable('kernel-tests-criterion', kernel_test_sources,
  dependencies: [kernel_test_deps, criterion_dep],
  build_by_default: false,
  kwargs: kernel_test_args,
)

# The tokens again, with the other setting of -Dtoken_times.
kernel_other_times = executable('kernel-tests-other-times',
  'test_tokens.c', '../../kernel/core/token.c', '../unit/standin/runner.c',
  c_args: '-DCAPOS_TOKEN_TIMES=@0@'.format((not get_option('token_times')).to_int()),
  include_directories: ['../unit/standin', capos_core_inc],
  dependencies: [unit_support_dep, park_dep, capos_hosted_dep.partial_dependency(links: true)],
  override_options: ['optimization=0'],
)
test('tokens with the other -Dtoken_times', kernel_other_times, suite: 'kernel', timeout: 600)

subdir('fuzz')
