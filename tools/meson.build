subdir('stress')
subdir('run')
subdir('gdb')
