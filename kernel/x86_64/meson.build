if host_machine.cpu_family() != 'x86_64'
  error('The capOS kernel needs a compiler for x86-64')
endif

kernel_sources = files(
  '../core/timeout.c',
  'machine/acpi.c',
  'machine/apic.c',
  'machine/boot.S',
  'machine/bytes.S',
  'machine/clock.c',
  'machine/cpu.c',
  'machine/drill.c',
  'machine/entry.S',
  'machine/ioapic.c',
  'machine/loader.c',
  'machine/pci.c',
  'machine/report.c',
  'machine/serial.c',
  'machine/text.c',
  'machine/trap.c',
  'memory/access.c',
  'memory/page_set.c',
  'memory/pages.c',
  'memory/paging.c',
  'memory/regions.c',
  'memory/space.c',
  'memory/tlb.c',
  'services.c',
  'start.c',
  'task/dispatcher.c',
  'task/elf.c',
  'task/first.c',
  'task/handle.c',
  'task/inspect.c',
  'task/process.c',
  'task/schedule.c',
  'task/scheduler.c',
  'task/spawn.c',
  'task/thread.c',
)

# The FPU's registers are the user thread's throughout. Link-time optimisation joins the core's
# fast paths to the port's; with another compiler it would need another linker.
kernel_args = [
  '-ffreestanding', '-fbuiltin', '-fno-pie', '-mcmodel=kernel', '-mgeneral-regs-only',
  '-mno-red-zone', '-fno-stack-protector', '-fcf-protection=none', '-fno-omit-frame-pointer',
  '-fno-asynchronous-unwind-tables', '-fno-strict-aliasing', '-U_FORTIFY_SOURCE', '-g',
] + (cc.get_id() == 'gcc' ? ['-flto', '-flto-partition=one', '--param=hot-bb-frequency-fraction=1000000'] : [])

kernel_script = meson.current_source_dir() / 'kernel.ld'

capos_kernel = executable('capos-kernel', kernel_sources, capos_core_sources,
  name_suffix: 'elf',
  include_directories: [public_inc, capos_core_inc],
  # A frame larger than a page could step over a stack's guard.
  c_args: kernel_args + capos_core_args + strict_args + '-Wframe-larger-than=4096',
  link_args: kernel_args + [
    '-nostdlib', '-static', '-no-pie', '-Wl,-T,' + kernel_script, '-Wl,--build-id=none',
    '-Wl,-z,max-page-size=4096',
  ],
  link_depends: kernel_script,
  pie: false,
  override_options: ['b_sanitize=none', 'b_coverage=false', 'b_lto=false'],
  install: true,
  install_dir: get_option('libdir') / 'capos',
)
