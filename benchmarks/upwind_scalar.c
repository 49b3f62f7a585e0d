/* The upwind scheme for one member in plain scalar C: the yardstick for the ensemble kernel.
 *
 * It solves the hydraulic jump only (a level, uniform, rectangular flume with supercritical inflow
 * and a given tailwater), so it does less than the library's kernel: no varying geometry, no
 * rationing of outflow, no ledger. Divisions by constants are hoisted, every quantity is computed
 * once a step, and the random numbers are drawn beforehand, outside the timing.
 */
#include <math.h>

#define G 9.81
#define DRY 1e-5

static inline double larger(double a, double b) { return b > a ? b : a; }
static inline double smaller(double a, double b) { return b < a ? b : a; }

/* Cells 1..n of a and q hold the state; 0 and n + 1 are ghosts on the end faces. `tailwater` has
 * the outlet depth at each of the intervals + 1 kick times. Returns the number of steps. */
long run(int n, double dx, double width, double manning, double courant, double inflow_depth,
         double inflow, int intervals, double interval, const double *tailwater,
         const double *kicks, double *restrict a, double *restrict q)
{
    double h[n + 2], u[n + 2], left[n + 2], mass[n + 2], momentum[n + 2], root[n + 2];
    double slope[n + 2], per_gap[n + 2];
    const double per_dx = 1 / dx, per_width = 1 / width, drag = G * manning * manning;
    long steps = 0;

    for (int i = 1; i <= n + 1; i++)
        per_gap[i] = i == 1 || i == n + 1 ? 2 * per_dx : per_dx;
    h[0] = inflow_depth, q[0] = inflow, u[0] = inflow / (width * inflow_depth);

    for (int k = 0; k < intervals; k++) {
        double rising = (tailwater[k + 1] - tailwater[k]) / interval, speed = 0, friction = 0;
        for (int i = 1; i <= n; i++) {
            if (k > 0) {
                a[i] *= kicks[(2 * k - 2) * n + i - 1];
                q[i] *= kicks[(2 * k - 1) * n + i - 1];
            }
            h[i] = a[i] * per_width, u[i] = q[i] / a[i];
            speed = larger(speed, fabs(u[i]) + sqrt(G * h[i]));
        }
        friction = drag / a[n] * pow((width + 2 * h[n]) / a[n], 4.0 / 3);

        for (double t = 0; t < interval; steps++) {
            /* The outlet: the given depth, and the velocity that the leaving wave carries. */
            double inside = h[n] - friction * fabs(q[n]) * u[n] * (0.5 * dx / G);
            double c_in = sqrt(G * inside), v = q[n] / (width * inside);
            h[n + 1] = tailwater[k] + rising * t;
            double c_out = sqrt(G * h[n + 1]);
            u[n + 1] = larger(v + 2 * (c_in - c_out), -c_out);
            q[n + 1] = u[n + 1] * width * h[n + 1];
            speed = larger(speed, larger(fabs(u[n + 1]) + c_out, u[0] + sqrt(G * h[0])));
            double dt = smaller(interval - t, courant * dx / speed), ratio = dt * per_dx;
            t = dt < interval - t ? t + dt : interval;
            h[n + 1] += rising * dt;

            for (int i = 1; i <= n + 1; i++) {
                left[i] = q[i - 1] > 0 && q[i] > 0 ? 1 : q[i - 1] < 0 && q[i] < 0 ? 0 : 0.5;
                double from_left = left[i] * q[i - 1], from_right = (1 - left[i]) * q[i];
                mass[i] = from_left + from_right;
                momentum[i] = from_left * u[i - 1] + from_right * u[i];
                root[i] = sqrt(0.5 * dt * (fabs(u[i - 1]) + fabs(u[i])) * per_gap[i]);
            }
            mass[1] = inflow, momentum[1] = inflow * u[0];
            for (int i = 1; i <= n; i++) {
                a[i] = larger(a[i] - ratio * (mass[i + 1] - mass[i]), 0);
                h[i] = a[i] * per_width;
            }
            for (int i = 1; i <= n + 1; i++)
                slope[i] = (h[i] - h[i - 1]) * per_gap[i];

            speed = 0;
            for (int i = 1; i <= n; i++) {
                if (h[i] < DRY) {
                    q[i] = u[i] = 0;
                    continue;
                }
                double behind = left[i] == 1 ? root[i] : left[i] == 0 ? 1 - root[i] : 0.5;
                double ahead = left[i + 1] == 1 ? 1 - root[i + 1]
                               : left[i + 1] == 0 ? root[i + 1] : 0.5;
                if (fabs(left[i] + left[i + 1] - 1) < 1
                    && fabs(h[i + 1] - h[i - 1]) > smaller(h[i - 1], h[i + 1]))
                    behind = ahead = 0.5;
                behind *= slope[i] * (slope[i] < 0 ? smaller(h[i], 4 * h[i - 1]) : h[i]);
                ahead *= slope[i + 1] * (slope[i + 1] > 0 ? smaller(h[i], 4 * h[i + 1]) : h[i]);
                double per_area = 1 / a[i], per_radius = (width + 2 * h[i]) * per_area;
                friction = drag * per_area * per_radius * cbrt(per_radius);
                double gravity = G * width * (behind + ahead);
                q[i] = (q[i] - ratio * (momentum[i + 1] - momentum[i]) - dt * gravity)
                       / (1 + dt * friction * fabs(q[i]));
                u[i] = q[i] * per_area;
                speed = larger(speed, fabs(u[i]) + sqrt(G * h[i]));
            }
        }
    }
    return steps;
}
