if not get_option('benchmarks').allowed() or 'futex' not in park_backends
  subdir_done()
endif

# Every worker has the library's own objects, and differs only in its backend.
backend_inc = [public_inc, lib_inc, capos_core_inc]
backend_common = static_library('backend-bench', 'worker.c',
  objects: libpark.extract_objects(park_core_sources, park_export_sources),
  include_directories: backend_inc,
  c_args: park_config_args,
  dependencies: bench_common_dep,
)

backend_workers = []
foreach name, sources : park_backends
  backend_workers += executable('worker-' + name, sources,
    include_directories: backend_inc,
    c_args: park_config_args + capos_core_args,
    link_whole: backend_common,
    dependencies: threads_dep,
  )
endforeach

backend_python = find_program('python3')
backend_compare = ['-B', files('compare.py'), backend_workers]
run_target('compare-backends', command: [backend_python, backend_compare])
test('backends', backend_python, args: [backend_compare, '--rounds', '1', '--ms', '2'],
  suite: 'bench', timeout: 300)
