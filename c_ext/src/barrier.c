/* Newton's equations for the slacks, the multipliers and e, which concern one interval each. */
#include "solver.h"

/* Time is far from linear in x, so one step may multiply x by no less and no more than this. */
#define LEAST_X_RATIO 0.25
#define MOST_X_RATIO 4.0

static inline double row_entry(const block *b, int row, size_t j)
{
    return row < FORCE_ROWS ? b->g_entry[row][j] : 0.0;
}

static inline double row_exit(const block *b, int row, size_t j)
{
    return row < FORCE_ROWS ? b->g_exit[row][j] : row == ROW_CEILING ? 1.0 : -1.0;
}

/* Each interval's 2-by-2 part of the Hessian, and its part of the gradient. Of the model's
 * curvature only the time's is kept: the rows are almost linear in x. `damping` (m/s^2) charges
 * for the square of the relative change in x. */
VECTORISED void rc_condense(const solver *w, block *b, double mu, double damping)
{
    const solver v = *w;
    const size_t first = b->first, count = b->count;
    INDEPENDENT
    for (size_t j = 0; j < count; j++) {
        /* After the step a row's multiplier is force + stiffness * (the change in its g). */
        double stiffness[RC_ROWS], force[RC_ROWS];
        UNROLLED
        for (int r = 0; r < RC_ROWS; r++) {
            const double inverse = 1.0 / b->s[r][j];
            stiffness[r] = b->z[r][j] * inverse;
            force[r] = mu * inverse + stiffness[r] * (b->g[r][j] + b->s[r][j]);
        }

        /* The energy rows' multipliers must add up to 1, which gives de in terms of dx. */
        double total = 0.0, e_free = -1.0, e_entry = 0.0, e_exit = 0.0;
        UNROLLED
        for (int r = 0; r < ENERGY_ROWS; r++) {
            total += stiffness[r];
            e_free += force[r];
            e_entry += stiffness[r] * b->g_entry[r][j];
            e_exit += stiffness[r] * b->g_exit[r][j];
        }
        const double give = 1.0 / total;
        b->de[j] = e_free * give;
        b->e_entry[j] = e_entry *= give;
        b->e_exit[j] = e_exit *= give;

        const size_t i = first + j;
        const double p0 = v.dv_dx[i], p1 = v.dv_dx[i + 1], inverse_x = 4.0 * p0 * p0;
        double h00 = damping * inverse_x * inverse_x, h01 = 0.0, h11 = 0.0;
        double r0 = e_entry, r1 = e_exit;
        UNROLLED
        for (int r = 0; r < RC_ROWS; r++) {
            const double entry = row_entry(b, r, j) - (r < ENERGY_ROWS ? e_entry : 0.0);
            const double exit = row_exit(b, r, j) - (r < ENERGY_ROWS ? e_exit : 0.0);
            if (r < FORCE_ROWS) {
                h00 += stiffness[r] * entry * entry;
                h01 += stiffness[r] * entry * exit;
                r0 += force[r] * entry;
            }
            h11 += stiffness[r] * exit * exit;
            r1 += force[r] * exit;
        }

        /* The second derivatives of dt = 2 * length / (v0 + v1), from its first. */
        const double length = b->length[j], price = v.time_price[i];
        const double t0 = v.dt_entry[i], t1 = v.dt_exit[i], bend = 2.0 / v.dt[i];
        v.h_entry[i] = length * h00 + price * t0 * (bend * t0 - 2.0 * p0 * p0);
        v.h_cross[i] = length * h01 + price * t0 * bend * t1;
        v.h_exit[i] = length * h11 + price * t1 * (bend * t1 - 2.0 * p1 * p1);
        v.r_entry[i] = length * r0;
        v.r_exit[i] = length * r1;
    }
}

/* The steps in e and the slacks that follow from dx. The multipliers take theirs at once, each as
 * far as it can: a common length would let one interval hold up all the others. */
VECTORISED void rc_expand(const solver *w, block *b, double mu, outlook *restrict ahead)
{
    const double *dx = w->dx + b->first, *dv_dx = w->dv_dx + b->first;
    const double kept = 1.0 - MULTIPLIER_DROP;
    const size_t count = b->count;
    INDEPENDENT
    for (size_t j = 0; j < count; j++) {
        const double de = b->de[j] + b->e_entry[j] * dx[j] + b->e_exit[j] * dx[j + 1];
        const double change = 4.0 * dx[j] * dv_dx[j] * dv_dx[j];
        double overshoot =
            greater(change * (1.0 / (LEAST_X_RATIO - 1.0)), change * (1.0 / (MOST_X_RATIO - 1.0)));
        double gap = 0.0, gap_change = 0.0;
        UNROLLED
        for (int r = 0; r < RC_ROWS; r++) {
            const double s = b->s[r][j], z = b->z[r][j], inverse = 1.0 / s;
            const double dg = row_entry(b, r, j) * dx[j] + row_exit(b, r, j) * dx[j + 1] -
                              (r < ENERGY_ROWS ? de : 0.0);
            const double ds = -(b->g[r][j] + s) - dg;
            const double next_z = greater((mu - z * ds) * inverse, kept * z);
            b->ds[r][j] = ds;
            b->z[r][j] = next_z;
            overshoot = greater(overshoot, -ds * inverse);
            gap += next_z * s;
            gap_change += next_z * ds;
        }
        b->de[j] = de;
        ahead->overshoot[j] = greater(ahead->overshoot[j], overshoot);
        ahead->gap[j] += b->length[j] * gap;
        ahead->gap_change[j] += b->length[j] * gap_change;
    }
}

VECTORISED void rc_advance(block *b, double step)
{
    const size_t count = b->count;
    INDEPENDENT
    for (size_t j = 0; j < count; j++) {
        b->e[j] += step * b->de[j];
        UNROLLED
        for (int r = 0; r < RC_ROWS; r++) b->s[r][j] += step * b->ds[r][j];
    }
}
