/* Which of a scenario's expected outcomes the search has seen. */
#ifndef MODEL_OUTCOMES_H
#define MODEL_OUTCOMES_H

/* Takes words between spaces, or null. Seeing any other word is then a failure. */
void outcomes_expect(const char *words);

/* One that has not been seen, or null. */
const char *outcomes_missing(void);

#endif
