public_inc = include_directories('.')

install_subdir('park', install_dir: get_option('includedir'))
