# The headers' place as seen from the libraries', so that the prefix can be moved.
cmake_includedir = get_option('prefix') / get_option('includedir')
if not get_option('libdir').startswith('/') and not get_option('includedir').startswith('/')
  cmake_includedir = get_option('includedir')
  foreach folder : get_option('libdir').split('/')
    if folder not in ['', '.']
      cmake_includedir = '..' / cmake_includedir
    endif
  endforeach
endif

foreach name : ['park-config.cmake', 'park-config-version.cmake']
  configure_file(input: name + '.in', output: name,
    configuration: {
      'includedir': cmake_includedir,
      'version': meson.project_version(),
      'options': ';'.join(park_user_args),
      'libraries': ';'.join(system_link_args),
      'pointer_size': cc.sizeof('void *'),
    },
    install_dir: get_option('libdir') / 'cmake/park',
    install_tag: 'devel',
  )
endforeach
