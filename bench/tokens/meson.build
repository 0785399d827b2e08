if not get_option('benchmarks').allowed() or not capos_hosted_dep.found()
  subdir_done()
endif

token_bench = executable('capos-token-bench', 'main.c', 'rows.c',
  c_args: '-DVERSION="@0@"'.format(meson.project_version()),
  dependencies: [bench_common_dep, capos_hosted_dep],
)
test('bench-tokens', token_bench, args: ['--rounds', '1'], suite: 'bench', timeout: 300)
