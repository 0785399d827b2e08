edu_sources = files('client.c', 'driver.c')

guest_programs += {'edu': files('main.c') + edu_sources}
