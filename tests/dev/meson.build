foreach name : ['packages', 'commands', 'tally', 'layering']
  test(name, find_program('python3'),
    args: ['-B', files('test_@0@.py'.format(name))],
    env: {'PYTHONPATH': meson.project_source_root() / 'tools/devkit'},
    depends: libpark, # with none, meson builds every target first
    suite: 'dev',
    timeout: 120,
  )
endforeach
