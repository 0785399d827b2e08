/* Of the libraries that ask to be initialised first, glibc obeys the last that it loads. This one
 * takes that place from the preload, and does nothing with it. */
const char displacer = 0;
