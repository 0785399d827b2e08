/* What keeps libpark out of an executable. Both return the rest of a sentence that begins with the
 * file's name, or null if they see no obstacle. */
#ifndef PARK_RUN_BINARY_H
#define PARK_RUN_BINARY_H

/* For an ELF file that is open for reading. */
const char *binary_obstacle(int file, const char *path);

/* The part of that which needs no right to read the file. */
const char *privilege_obstacle(const char *path);

#endif
