/* Newton's equations for x and the windows' prices.
 *
 * The tridiagonal system is solved for several columns at once: column 0 is the step if time were
 * free, and column 1 + k is the response to a unit price at window k. A small dense system then
 * gives the prices.
 */
#include "solver.h"

/* Factorises and substitutes forwards in one sweep. Row 0 and row n of `columns` stay zero. */
static inline bool sweep_forward(const solver *w, const size_t width)
{
    double ratio = 0.0;
    for (size_t c = 0; c < width; c++) w->columns[c] = w->columns[w->n * width + c] = 0.0;
    for (size_t i = 1; i < w->n; i++) {
        const double cross = w->h_cross[i - 1];
        const double pivot = w->h_exit[i - 1] + w->h_entry[i] - cross * ratio;
        if (!(pivot > 0.0)) return false;
        const double inverse = 1.0 / pivot;
        w->ratio[i] = ratio = w->h_cross[i] / pivot;

        double *y = w->columns + i * width;
        const double *above = y - width;
        y[0] = -(w->r_exit[i - 1] + w->r_entry[i] + cross * above[0]) * inverse;
        for (size_t c = 1; c < width; c++) {
            const size_t node = w->timing[c - 1].node;
            const double slope =
                (i <= node ? w->dt_exit[i - 1] : 0.0) + (i < node ? w->dt_entry[i] : 0.0);
            y[c] = -(slope + cross * above[c]) * inverse;
        }
    }
    return true;
}

static inline void sweep_backward(const solver *w, const size_t width)
{
    for (size_t i = w->n - 1; i > 0; i--) {
        double *y = w->columns + i * width;
        for (size_t c = 0; c < width; c++) y[c] -= w->ratio[i] * y[width + c];
    }
}

/* Row k of `coupling`: how the time at window k changes along each column. */
static inline void time_changes(const solver *w, const size_t width)
{
    for (size_t c = 0; c < width; c++) {
        const double *y = w->columns + c;
        double sum = 0.0;
        for (size_t k = 0, i = 0; k + 1 < width; k++) {
            for (; i < w->timing[k].node; i++)
                sum += w->dt_entry[i] * y[i * width] + w->dt_exit[i] * y[(i + 1) * width];
            w->coupling[k * width + c] = sum;
        }
    }
}

/* Gaussian elimination of a negative-definite system, whose right-hand side is column 0. */
static bool solve_dense(double *rows, size_t count)
{
    const size_t width = count + 1;
    for (size_t k = 0; k < count; k++) {
        double *pivot_row = rows + k * width;
        const double pivot = pivot_row[1 + k];
        if (!(pivot < 0.0)) return false;
        for (size_t c = 0; c < width; c++) pivot_row[c] /= pivot;
        for (size_t j = 0; j < count; j++) {
            double *row = rows + j * width;
            const double factor = j == k ? 0.0 : row[1 + k];
            for (size_t c = 0; c < width; c++) row[c] -= factor * pivot_row[c];
        }
    }
    return true;
}

/* A multiplier or a price after the step is `force + stiffness * (the change in time)`. */
typedef struct {
    double force, stiffness;
} spring;

static spring side_spring(const side *s, double time, double mu)
{
    if (s->penalty <= 0.0) return (spring){0.0, 0.0};
    const double room = s->penalty - s->z, stiffness = 1.0 / (s->slack / s->z + s->miss / room);
    const double stretched = s->sense * (time - s->bound) + mu / s->z - mu / room;
    return (spring){s->sense * (s->z + stiffness * stretched), stiffness};
}

static spring window_spring(const timing *t, double mu)
{
    const spring a = side_spring(&t->sides[0], t->time, mu);
    const spring b = side_spring(&t->sides[1], t->time, mu);
    return (spring){a.force + b.force, a.stiffness + b.stiffness};
}

static void step_window(timing *t, double price, double mu)
{
    /* The change in time is taken from the price: summing it along dx would lose digits. */
    const spring whole = window_spring(t, mu);
    const double time_change = (price - whole.force) / whole.stiffness,
                 kept = 1.0 - MULTIPLIER_DROP;
    t->price = 0.0;
    for (side *s = t->sides; s < t->sides + 2; s++) {
        if (s->penalty <= 0.0) continue;
        const spring own = side_spring(s, t->time, mu);
        const double z = s->sense * (own.force + own.stiffness * time_change);
        const double room = s->penalty - s->z;
        s->d_slack = (mu - s->slack * z) / s->z;
        s->d_miss = (mu - s->miss * (s->penalty - z)) / room;
        s->z = lesser(greater(z, kept * s->z), s->penalty - kept * room);
        t->price += s->sense * s->z;
    }
}

static inline bool solve(solver *w, double mu, const size_t width)
{
    if (!sweep_forward(w, width)) return false;
    sweep_backward(w, width);
    time_changes(w, width);

    for (size_t k = 0; k + 1 < width; k++) {
        const spring window = window_spring(&w->timing[k], mu);
        double *row = w->coupling + k * width;
        row[0] = -window.force / window.stiffness - row[0];
        row[1 + k] -= 1.0 / window.stiffness;
    }
    if (!solve_dense(w->coupling, width - 1)) return false;

    for (size_t i = 0; i <= w->n; i++) {
        const double *y = w->columns + i * width;
        double dx = y[0];
        for (size_t c = 1; c < width; c++) dx += w->coupling[(c - 1) * width] * y[c];
        w->dx[i] = dx;
    }
    for (size_t k = 0; k + 1 < width; k++) step_window(&w->timing[k], w->coupling[k * width], mu);
    return true;
}

bool rc_newton(solver *w, double mu)
{
    mu *= w->window_weight;
    /* Most legs have one window, and a constant width lets the compiler unroll the sweeps. */
    return w->windows == 1 ? solve(w, mu, 2) : solve(w, mu, w->windows + 1);
}
