lib_inc = include_directories('../lib', '.')

park_backend_sources = files('unix/system.c', park_backend / 'sleep.c')

park_backend_args = []
if cc.has_function('sem_clockwait', dependencies: threads_dep)
  park_backend_args += '-DPARK_HAVE_SEM_CLOCKWAIT'
endif
