fuzz_sources = files('coroutines.c', 'input.c', 'invariants.c', 'port.c', 'world.c')

# Never built: it gives these files their flags in compile_commands.json.
static_library('kernel-fuzz-flags', fuzz_sources,
  c_args: '-D_GNU_SOURCE', dependencies: capos_hosted_dep, build_by_default: false)

# The fuzzer is built by clang whatever the build's compiler, and brings its own sanitizers.
fuzz_clang = find_program('clang', required: false)
if meson.is_cross_build() or not fuzz_clang.found()
  subdir_done()
endif
fuzz_runtime = run_command(fuzz_clang,
  '-print-file-name=libclang_rt.fuzzer-@0@.a'.format(host_machine.cpu_family()), check: false)
if not fuzz_runtime.stdout().startswith('/')
  subdir_done()
endif

fuzz_sanitizers = ['-fsanitize=address,undefined', '-fno-sanitize-recover=all']
fuzz_compiler = generator(fuzz_clang,
  output: '@PLAINNAME@.o',
  depfile: '@PLAINNAME@.d',
  arguments: ['-std=c11', '-D_GNU_SOURCE', '-gline-tables-only', '-Wall', '-Wextra', '@EXTRA_ARGS@',
    '-I' + meson.project_source_root() / 'include', '-I' + meson.project_source_root() / 'kernel',
    '-include', meson.current_source_dir() / 'preempt.h',
    '-MD', '-MF', '@DEPFILE@', '-c', '@INPUT@', '-o', '@OUTPUT@',
  ] + fuzz_sanitizers + capos_core_args + (get_option('werror') ? ['-Werror'] : []),
)

# Only the core's coverage guides the search.
kernel_fuzz = custom_target('kernel-fuzz',
  input: [
    fuzz_compiler.process(capos_core_sources,
      extra_args: '-fsanitize-coverage=inline-8bit-counters,pc-table'),
    fuzz_compiler.process(fuzz_sources),
  ],
  output: 'kernel-fuzz',
  command: [fuzz_clang, '-fsanitize=fuzzer', fuzz_sanitizers, '@INPUT@', '-o', '@OUTPUT@',
    '-Wl,--wrap=capos_ring_consume,--wrap=capos_ring_complete,--wrap=capos_ring_forfeit'],
  build_by_default: false,
)

# libFuzzer's own status for a crash is 77, which meson takes for a skipped test.
test('a short seeded run', find_program('env'),
  args: [kernel_fuzz, '-seed=1', '-runs=7000', '-max_len=200', '-len_control=0', '-timeout=120',
    '-error_exitcode=1', '-artifact_prefix=' + meson.current_build_dir() + '/'],
  suite: 'fuzz', timeout: 600)
