# The protocols of the preload library, where that is built.
model_preload = []
model_preload_groups = []
if not is_variable('preload_protocol_sources')
  subdir_done()
endif

# ../logic.py finds a file's command by the setting of the cheap unlock, which is not used here.
model_preload += static_library('model-preload', preload_protocol_sources,
  'scenarios/cond.c',
  'scenarios/locks.c',
  'scenarios/once.c',
  include_directories: [include_directories('..'), public_inc, lib_inc],
  c_args: model_args + ['-D_GNU_SOURCE', '-DPARK_CHEAP_UNLOCK=1',
    '-include', meson.current_source_dir() / 'wake_sites.h'],
  override_options: model_options,
  pic: false,
)

# A part of the checker, so its own accesses are not checked.
model_preload += static_library('model-preload-sleep', 'sleep.c',
  include_directories: [public_inc, lib_inc],
  c_args: '-D_GNU_SOURCE',
  override_options: 'b_lto=false',
  pic: false,
)

model_preload_groups = ['preload_mutex', 'preload_rwlock', 'preload_cond', 'preload_once']
