subdir('stress')
subdir('run')
