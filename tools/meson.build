subdir('stress')
