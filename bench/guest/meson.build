# The first process of the Linux that run.py boots.
if cc.links('int main(void) { return 0; }', args: '-static', name: 'a static program for Linux')
  executable('linux-init', 'linux_init.c', measure_portable_sources,
    include_directories: measure_inc,
    dependencies: threads_dep,
    link_args: '-static',
    override_options: guest_options,
  )
endif

if not get_option('tests').disabled()
  test('comparison', find_program('python3'),
    args: ['-B', files('test_comparison.py'), meson.project_build_root()],
    depends: guest_test_depends,
    suite: 'guest',
    timeout: 300,
  )
endif
