# The host's compiler builds the guest's programs, with none of the host's headers or libraries.
# tools/boot/toolchain.py does the same for a user's program.
guest_dir = get_option('libdir') / 'capos'
guest_script = meson.current_source_dir() / 'program.ld'

# The C headers and the pure functions are musl's.
musl_libc = ''
foreach headers, parts : {
  '/usr/include/x86_64-linux-musl':
    ['/usr/lib/x86_64-linux-musl/libc.a', '/usr/share/doc/musl-dev/copyright'],
  '/usr/lib/musl/include': ['/usr/lib/musl/lib/libc.a', '/usr/share/licenses/musl/COPYRIGHT'],
  '/usr/local/musl/include': ['/usr/local/musl/lib/libc.a', '/usr/local/musl/COPYRIGHT'],
}
  if musl_libc == '' and import('fs').is_file(parts[0])
    musl_libc = parts[0]
    musl_copyright = parts[1]
    musl_script = [find_program('python3'), files('musl.py')]
    guest_musl_headers = meson.current_build_dir() / 'musl'
    run_command(musl_script, 'headers', headers, guest_musl_headers, check: true)
  endif
endforeach
if musl_libc == ''
  error('The capOS runtime needs the headers and libc.a of musl (Debian: musl-dev)')
elif not import('fs').is_file(musl_copyright)
  error('Parts of musl are installed, so its licence must be too: copy the file COPYRIGHT of',
    'its sources to', musl_copyright)
endif

guest_inc = [include_directories('include'), public_inc]
guest_internal_inc = [include_directories('.'), guest_inc, lib_inc]

guest_args = [
  '--sysroot=/nonexistent', '-isystem' + guest_musl_headers,
  '-D__capos__', '-U__linux__', '-U__linux', '-U__gnu_linux__', '-Ulinux',
  '-fno-pie', '-fno-stack-protector', '-fstack-clash-protection', '-fcf-protection=none',
]
guest_link_args = ['-nostdlib', '-static', '-no-pie', '-Wl,-T,' + guest_script,
  '-Wl,-z,max-page-size=4096,--build-id=none,--gc-sections']
guest_options = ['b_sanitize=none', 'b_lto=false', 'b_coverage=false', 'b_pie=false']

# Freestanding, or the compiler would make calloc a call of calloc. Backtraces need the lines. The
# cheap unlock has a waiter keep a timer, which would hide a deadlock from the kernel.
guest_library = {
  'include_directories': guest_internal_inc,
  'c_args': guest_args + strict_args + park_config_args + [
    '-ffreestanding', '-ffunction-sections', '-fno-strict-aliasing', '-g',
    '-UPARK_CHEAP_UNLOCK', '-DPARK_CHEAP_UNLOCK=0'],
  'override_options': guest_options,
  'implicit_include_directories': false,
  'pic': false,
  'install': true,
  'install_dir': guest_dir / 'lib',
}

guest_libpark = static_library('park', park_core_sources, park_export_sources, park_backend_sources,
  kwargs: guest_library)

guest_libcapos = static_library('capos',
  'libc/atomic.c',
  'libc/cxx.c',
  'libc/decimal.c',
  'libc/errno.c',
  'libc/format.c',
  'libc/format_float.c',
  'libc/getopt.c',
  'libc/malloc.c',
  'libc/printf.c',
  'libc/pthread.c',
  'libc/pthread_attr.c',
  'libc/pthread_key.c',
  'libc/pthread_mutex.c',
  'libc/pthread_sync.c',
  'libc/scan.c',
  'libc/semaphore.c',
  'libc/stream.c',
  'libc/system.c',
  'libc/threads.c',
  'libc/time.c',
  'libc/unwinder.c',
  'runtime/dispatcher.c',
  'runtime/exit.c',
  'runtime/invoke.c',
  'runtime/lock.c',
  'runtime/mapping.c',
  'runtime/seam.c',
  'runtime/spawn.c',
  'runtime/start.c',
  'runtime/steps.c',
  kwargs: guest_library,
)

guest_libmusl = custom_target('libmusl.a',
  input: [musl_libc, guest_libcapos],
  output: 'libmusl.a',
  command: [musl_script, 'library', '@INPUT@', '@OUTPUT@'],
  install: true,
  install_dir: guest_dir / 'lib',
)

install_subdir(guest_musl_headers, install_dir: guest_dir)
configure_file(input: musl_copyright, output: 'musl-copyright', copy: true, install_dir: guest_dir)
install_data('program.ld', install_dir: guest_dir / 'lib')
foreach folder : ['include', '../../include']
  install_subdir(folder, install_dir: guest_dir, exclude_files: 'meson.build')
endforeach

# For executable(..., kwargs: guest_executable, dependencies: guest_dep).
guest_dep = declare_dependency(
  include_directories: guest_inc,
  compile_args: guest_args,
  link_with: [guest_libcapos, guest_libpark, guest_libmusl],
  link_args: guest_link_args + ['-lgcc'],
)
guest_executable = {
  'override_options': guest_options,
  'implicit_include_directories': false,
  'link_depends': guest_script,
}

# The bundled programs: a name, and its sources. A folder adds its own.
guest_programs = {
  'park-stress': [stress_main_source, stress_harness_sources, stress_scenario_sources,
    stress_absent_sources, files('stress/platform.c')],
}
guest_program_link_args = {}
subdir('measure')
subdir('edu')
subdir('selftest')

guest_bundle = {}
foreach name, sources : guest_programs
  guest_bundle += {name: executable(name + '.elf', sources,
    kwargs: guest_executable,
    dependencies: guest_dep,
    include_directories: [guest_internal_inc, stress_inc],
    c_args: strict_args + park_config_args,
    link_args: guest_program_link_args.get(name, []),
    install: true,
    install_dir: guest_dir / 'programs',
  )}
endforeach
