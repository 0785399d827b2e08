# Where there is no python3 on the PATH, meson lends its own.
man_command = [find_program('python3'), '-B', files('man/generate.py'), meson.project_version(),
  '@OUTPUT@']
man_modules = files('man/headers.py', 'man/roff.py')

# The kernel's build adds only its launcher to a prefix.
foreach section : park_backend == 'capos-kernel' ? [] : ['man3', 'man7']
  custom_target(output: section,
    command: [man_command, '--depfile', '@DEPFILE@', park_loop_dep.found() ? [] : '--no-loop'],
    depfile: section + '.d',
    depend_files: man_modules,
    install: true,
    install_dir: get_option('mandir'),
    install_tag: 'man',
  )
endforeach

man_tools = []
foreach name : park_backend == 'capos-kernel' ? ['capos_boot'] : ['park_stress', 'park_run']
  if is_variable(name)
    man_tools += get_variable(name)
  endif
endforeach

# A tool's page is its --help, so the tool has to run here.
if not meson.is_cross_build()
  custom_target(output: 'man1',
    command: [man_command, man_tools],
    depend_files: man_modules,
    install: true,
    install_dir: get_option('mandir'),
    install_tag: 'man',
  )
endif
