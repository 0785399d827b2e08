public_inc = include_directories('.')

# The guest's headers go with its runtime, and must not replace the host's.
if park_backend != 'capos-kernel'
  install_subdir('park', install_dir: get_option('includedir'))
endif
