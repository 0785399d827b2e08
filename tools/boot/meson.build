# The installed launcher finds the rest from its own folder, so the prefix can move.
installed_guest = get_option('prefix') / guest_dir
if not get_option('bindir').startswith('/') and not guest_dir.startswith('/')
  installed_guest = guest_dir
  foreach folder : get_option('bindir').split('/')
    if folder not in ['', '.']
      installed_guest = '..' / installed_guest
    endif
  endforeach
endif

configure_file(input: 'capos-boot.in', output: 'capos-boot.installed',
  configuration: {
    'version': meson.project_version(),
    'modules': installed_guest / 'boot',
    'kernel': installed_guest / 'capos-kernel.elf',
    'programs': installed_guest / 'programs',
    'libraries': installed_guest / 'lib',
    'script': installed_guest / 'lib/program.ld',
    'libc_headers': installed_guest / 'include',
    'public_headers': installed_guest / 'include',
    'musl_headers': installed_guest / 'musl',
  },
)
install_data(meson.current_build_dir() / 'capos-boot.installed', rename: 'capos-boot',
  install_dir: get_option('bindir'), install_mode: 'rwxr-xr-x')
install_data(
  'explore.py',
  'hardware.py',
  'image.py',
  'iso.py',
  'layout.py',
  'machine.py',
  'main.py',
  'monitor.py',
  'options.py',
  'symbols.py',
  'threads.py',
  'toolchain.py',
  'verdict.py',
  install_dir: guest_dir / 'boot',
)

# This one runs from the build directory.
capos_boot = configure_file(input: 'capos-boot.in', output: 'capos-boot',
  configuration: {
    'version': meson.project_version(),
    'modules': meson.current_source_dir(),
    'kernel': '../../kernel/x86_64/capos-kernel.elf',
    'programs': '../../kernel/user',
    'libraries': '../../kernel/user',
    'script': guest_script,
    'libc_headers': meson.project_source_root() / 'kernel/user/include',
    'public_headers': meson.project_source_root() / 'include',
    'musl_headers': '../../kernel/user/musl',
  },
)
