#include "error.h"

#include <stdarg.h>
#include <stdio.h>

cuckoopt_status ck_fail(cuckoopt_error *error, cuckoopt_status status, const char *format, ...) {
    if (error) {
        va_list arguments;
        va_start(arguments, format);
        vsnprintf(error->message, sizeof error->message, format, arguments);
        va_end(arguments);
    }
    return status;
}
