if not is_variable('park_run') or not libdw_dep.found() or meson.is_cross_build()
  subdir_done()
endif

# The tests expect lines of source and inlined frames, whatever the build type.
subject_options = ['debug=true', 'optimization=2', 'b_lto=false']

run_stage_dep = declare_dependency(
  link_with: static_library('run-stage', 'stage.c',
    c_args: '-D_GNU_SOURCE', override_options: subject_options),
  compile_args: '-D_GNU_SOURCE',
  dependencies: threads_dep,
)

# libpark.a, whatever default_library says.
subject_objects = libpark.extract_objects(
  park_core_sources, park_export_sources, park_backend_sources)
subject_archive = static_library('run-park', objects: subject_objects)
subject_locks = {
  'pthread': {},
  'shared': {'c_args': '-DNATIVE', 'link_with': libpark},
  'archive': {'c_args': '-DNATIVE', 'link_with': subject_archive},
}

run_subjects = [park_run, park_run_without_libdw]
foreach source, variants : {
  'contend': ['pthread', 'shared', 'archive'],
  'server': ['pthread', 'shared', 'archive'],
  'order': ['pthread'],
  'stuck': ['pthread', 'archive'],
  'primitives': ['archive'],
  'overhead': ['pthread', 'shared'],
}
  foreach variant : variants
    run_subjects += executable(source + '-' + variant, source + '.c',
      include_directories: public_inc,
      dependencies: run_stage_dep,
      override_options: subject_options,
      link_args: source == 'primitives' ? '-no-pie' : [],
      kwargs: subject_locks[variant],
    )
  endforeach
endforeach

run_subjects += executable('scribble', 'scribble.c',
  include_directories: run_inc, dependencies: run_stage_dep)

foreach name : ['red', 'tan']
  run_subjects += shared_module(name, 'plugin.c',
    c_args: ['-D_GNU_SOURCE', '-DNAME=' + name], override_options: subject_options)
endforeach

run_subjects += executable('echo-signals', 'echo_signals.c', c_args: '-D_GNU_SOURCE')
if cc.links('int main(void) { return 0; }', args: '-static', name: 'a static program')
  run_subjects += executable('echo-signals-static', 'echo_signals.c',
    c_args: '-D_GNU_SOURCE', link_args: '-static', override_options: 'b_pie=false')
endif

if add_languages('cpp', required: false, native: false)
  foreach level : ['0', '2']
    run_subjects += executable('wrappers-O' + level, 'wrappers.cpp',
      dependencies: run_stage_dep,
      override_options: ['debug=true', 'optimization=' + level, 'b_lto=false'],
    )
  endforeach
endif

foreach name : ['launcher', 'profile', 'formats', 'blame', 'running', 'order', 'deadlock', 'programs']
  test(name, find_program('python3'),
    args: ['-B', files('test_@0@.py'.format(name))],
    env: {'PARK_BUILD': meson.project_build_root(), 'PARK_VERSION': meson.project_version()},
    depends: run_subjects,
    suite: 'run',
    timeout: 600,
  )
endforeach
