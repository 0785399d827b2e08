subdir('stress')
subdir('run')
subdir('gdb')
subdir('cmake')
