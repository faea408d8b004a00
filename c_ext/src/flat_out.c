/* The braking envelope, and the fastest run under it. */
#include "physics.h"

rc_error rc_envelope(const rc_train *train, const rc_course *course, double end_x, double *envelope,
                     size_t *where)
{
    if (!rc_inputs_valid(train, course) || !envelope || !where || !(end_x >= 0.0))
        return RC_BAD_ARGUMENT;
    const size_t n = course->intervals;
    envelope[n] = lesser(end_x, course->ceiling[n]);
    for (size_t i = n; i-- > 0;) {
        envelope[i] = rc_entry(train, course, i, envelope[i + 1], course->ceiling[i]);
        if (envelope[i] <= 0.0) {
            *where = i;
            return RC_RUNS_AWAY;
        }
    }
    return RC_OK;
}

rc_error rc_flat_out(const rc_train *train, const rc_course *course, const double *envelope,
                     double start_x, double *x, size_t *where)
{
    if (!rc_inputs_valid(train, course) || !envelope || !x || !where || !isfinite(start_x) ||
        start_x < 0.0)
        return RC_BAD_ARGUMENT;
    const size_t n = course->intervals;
    x[0] = start_x;
    for (size_t i = 0; i < n; i++) {
        *where = i;
        if (!(envelope[i + 1] >= 0.0)) return RC_BAD_ARGUMENT;
        x[i + 1] = rc_reach(train, course, i, RC_POWER, x[i], envelope[i + 1]);
        if (x[i] > envelope[i])
            x[i + 1] = greater(x[i + 1], rc_reach(train, course, i, RC_BRAKE, x[i], INFINITY));
        const bool arrives = i + 1 == n && x[i] > 0.0 && envelope[n] <= 0.0;
        if (x[i + 1] <= 0.0 && !arrives) return RC_STALLS;
    }
    return x[n] > envelope[n] + 1e-6 ? RC_OVERRUNS : RC_OK;
}
