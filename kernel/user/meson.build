# The host's compiler builds the guest's programs, with none of the host's headers or libraries.
# tools/boot/toolchain.py does the same for a user's program.
guest_dir = get_option('libdir') / 'capos'
guest_script = meson.current_source_dir() / 'program.ld'

guest_inc = [include_directories('include'), public_inc]
guest_internal_inc = [include_directories('.'), guest_inc, lib_inc]

guest_args = [
  '--sysroot=/nonexistent',
  '-D__capos__', '-U__linux__', '-U__linux', '-U__gnu_linux__', '-Ulinux',
  '-fno-pie', '-fno-stack-protector', '-fstack-clash-protection', '-fcf-protection=none',
]
guest_link_args = ['-nostdlib', '-static', '-no-pie', '-Wl,-T,' + guest_script,
  '-Wl,-z,max-page-size=4096,--build-id=none,--gc-sections']
guest_options = ['b_sanitize=none', 'b_lto=false', 'b_coverage=false', 'b_pie=false']

# Freestanding, or the compiler would make the loop in strlen a call of strlen.
guest_library = {
  'include_directories': guest_internal_inc,
  'c_args': guest_args + strict_args + park_config_args + ['-ffreestanding', '-ffunction-sections'],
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
  'libc/bytes.c',
  'libc/ctype.c',
  'libc/decimal.c',
  'libc/errno.c',
  'libc/format.c',
  'libc/format_float.c',
  'libc/getopt.c',
  'libc/integers.c',
  'libc/malloc.c',
  'libc/printf.c',
  'libc/pthread.c',
  'libc/pthread_key.c',
  'libc/pthread_mutex.c',
  'libc/pthread_sync.c',
  'libc/scan.c',
  'libc/sort.c',
  'libc/stream.c',
  'libc/string.c',
  'libc/strtod.c',
  'libc/system.c',
  'libc/time.c',
  'runtime/dispatcher.c',
  'runtime/exit.c',
  'runtime/invoke.c',
  'runtime/lock.c',
  'runtime/mapping.c',
  'runtime/seam.c',
  'runtime/spawn.c',
  'runtime/start.c',
  kwargs: guest_library,
)

install_data('program.ld', install_dir: guest_dir / 'lib')
foreach folder : ['include', '../../include']
  install_subdir(folder, install_dir: guest_dir, exclude_files: 'meson.build')
endforeach

# For executable(..., kwargs: guest_executable, dependencies: guest_dep).
guest_dep = declare_dependency(
  include_directories: guest_inc,
  compile_args: guest_args,
  link_with: [guest_libcapos, guest_libpark],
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
    files('stress/platform.c')],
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
