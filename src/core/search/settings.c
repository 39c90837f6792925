#include "search/settings.h"

#include "error.h"
#include "sizes.h"

#include <stdio.h>
#include <string.h>

static const ck_method *const methods[] = {&ck_auto, &ck_cs, &ck_gfcs, &ck_msscs, &ck_msacs, NULL};

const char *const ck_boundaries[] = {[CK_CLIP] = "clip",
                                     [CK_REFLECT] = "reflect",
                                     [CK_WRAP] = "wrap",
                                     [CK_REDRAW] = "random",
                                     [CK_MIDPOINT] = "midpoint",
                                     [CK_STAY] = "stay",
                                     NULL};

typedef struct {
    char text[160];
} name_list;

static void append(name_list *list, const char *name) {
    const size_t used = strlen(list->text);
    snprintf(list->text + used, sizeof list->text - used, "%s%s", used ? ", " : "", name);
}

/* Unlike tolower, this does not depend on the locale. */
static bool matches(const char *given, const char *lower_case) {
    for (; *lower_case; given++, lower_case++)
        if ((*given >= 'A' && *given <= 'Z' ? *given - 'A' + 'a' : *given) != *lower_case)
            return false;
    return *given == '\0';
}

cuckoopt_status ck_find_method(const char *name, const ck_method **found, cuckoopt_error *error) {
    if (!name) name = "";
    name_list names = {""};
    for (const ck_method *const *method = methods; *method; method++) {
        *found = *method;
        if (matches(name, (*method)->name)) return CUCKOOPT_OK;
        append(&names, (*method)->name);
    }
    return ck_refuse(error, "unknown method '%.40s'; the methods are %s", name, names.text);
}

static cuckoopt_status read_word(const ck_option *option, const char *word, double *value,
                                 cuckoopt_error *error) {
    name_list words = {""};
    for (int i = 0; option->words[i]; i++) {
        if (word && matches(word, option->words[i])) {
            *value = i;
            return CUCKOOPT_OK;
        }
        append(&words, option->words[i]);
    }
    return ck_refuse(error, "%s must be one of %s", option->name, words.text);
}

static cuckoopt_status read_value(const ck_option *option, const cuckoopt_option *given,
                                  double *value, cuckoopt_error *error) {
    if (option->words) return read_word(option, given->word, value, error);
    if (given->word)
        return ck_refuse(error, "%s must be a number, not '%.40s'", option->name, given->word);
    if (!(given->value >= option->low && given->value <= option->high) ||
        (option->whole && given->value != floor(given->value)))
        return ck_refuse(error, "%s must be a %snumber from %g to %g, not %.15g", option->name,
                         option->whole ? "whole " : "", option->low, option->high, given->value);
    *value = given->value;
    return CUCKOOPT_OK;
}

size_t ck_option_count(const ck_method *method) {
    size_t count = 0;
    while (count < CK_MAX_OPTIONS && method->options[count].name) count++;
    return count;
}

double ck_option_value(const ck_settings *settings, const char *name, double otherwise) {
    for (size_t i = 0; i < ck_option_count(settings->method); i++)
        if (strcmp(settings->method->options[i].name, name) == 0) return settings->options[i];
    return otherwise;
}

cuckoopt_status ck_parse_settings(ck_settings *settings, const ck_method *method,
                                  const cuckoopt_option *given, cuckoopt_error *error) {
    enum { POPULATION, MAXIMIZE, TARGET, COMMON };
    ck_option known[COMMON + CK_MAX_OPTIONS] = {
        [POPULATION] = {.name = "population",
                        .low = (double)method->min_population,
                        .high = CK_MAX_POPULATION,
                        .whole = true},
        [MAXIMIZE] = {.name = "maximize", .high = 1, .whole = true},
        [TARGET] = {.name = "target", .preset = NAN, .low = -INFINITY, .high = INFINITY},
    };
    memcpy(known + COMMON, method->options, sizeof method->options);
    const size_t count = COMMON + ck_option_count(method);
    double values[COMMON + CK_MAX_OPTIONS];
    for (size_t i = 0; i < COMMON + CK_MAX_OPTIONS; i++) values[i] = known[i].preset;

    for (; given && given->name; given++) {
        name_list names = {""};
        size_t i = 0;
        for (; i < count && strcmp(given->name, known[i].name) != 0; i++)
            append(&names, known[i].name);
        if (i == count)
            return ck_refuse(error, "unknown option '%.40s'; %s takes %s", given->name,
                             method->name, names.text);
        const cuckoopt_status status = read_value(&known[i], given, &values[i], error);
        if (status) return status;
    }

    *settings = (ck_settings){.method = method,
                              .population = (size_t)values[POPULATION],
                              .maximize = values[MAXIMIZE] != 0,
                              .target = values[TARGET]};
    memcpy(settings->options, values + COMMON, sizeof settings->options);
    return CUCKOOPT_OK;
}

cuckoopt_option ck_describe_option(const ck_method *method, size_t index, double value) {
    const ck_option *option = &method->options[index];
    cuckoopt_option described = {option->name, value, NULL};
    for (int i = 0; option->words && option->words[i]; i++)
        if (value == i) described.word = option->words[i];
    return described;
}
