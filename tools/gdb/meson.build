install_data('park_gdb.py', install_dir: get_option('datadir') / 'libpark')

# gdb runs this copy by itself when it meets the shared library under its own prefix.
if get_option('default_library') != 'static' and host_machine.system() not in ['windows', 'darwin']
  absolute_libdir = get_option('prefix') / get_option('libdir')
  install_data('park_gdb.py',
    rename: 'libpark.so.@0@-gdb.py'.format(meson.project_version()),
    install_dir: get_option('datadir') / 'gdb/auto-load' + absolute_libdir,
  )
endif
