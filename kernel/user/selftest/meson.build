guest_programs += {'selftest': edu_sources + files(
  'main.c',
  'support.c',
  'park.c',
  'shared.c',
  'requests.c',
  'faults.c',
  'programs.c',
  'notifications.c',
  'endpoints.c',
  'dispatcher.c',
  'interrupts.c',
  'races.c',
  'random.c',
  'cpu.c',
  'memory.c',
)}
guest_program_link_args += {'selftest': ['-Wl,--wrap=capos_platform_yield']}
