public_inc = include_directories('.')

# The guest's headers go with its runtime, and must not replace the host's. lib/loop installs
# loop.h, if it is built.
if park_backend != 'capos-kernel'
  install_subdir('park', install_dir: get_option('includedir'), exclude_files: 'loop.h')
endif
