lib_inc = include_directories('../lib')

park_backend_sources = files('unix/system.c') + {
  'futex': files('futex/sleep.c'),
  'posix': files('posix/sleep.c'),
}[park_backend]
