#include "outcomes.h"

#include "../scenario.h"
#include "report.h"

#include <string.h>

enum {
    MAX_OUTCOMES = 16,
    WORD_SIZE = 32
};

static struct {
    char word[WORD_SIZE];
    bool seen;
} outcomes[MAX_OUTCOMES];
static unsigned count;

void outcomes_expect(const char *words)
{
    memset(outcomes, 0, sizeof outcomes);
    for (count = 0; words && *words; count++) {
        size_t length = strcspn(words, " ");
        if (count == MAX_OUTCOMES || length >= WORD_SIZE)
            report_fatal("too many or too long outcomes: %s", words);
        memcpy(outcomes[count].word, words, length);
        words += length + (words[length] == ' ');
    }
}

void model_outcome(const char *word)
{
    for (unsigned i = 0; i < count; i++) {
        if (strcmp(outcomes[i].word, word) == 0) {
            outcomes[i].seen = true;
            return;
        }
    }
    report_failure("unexpected outcome: %s", word);
}

const char *outcomes_missing(void)
{
    for (unsigned i = 0; i < count; i++) {
        if (!outcomes[i].seen)
            return outcomes[i].word;
    }
    return NULL;
}
