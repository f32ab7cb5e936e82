"""Periodic advection-diffusion-reaction equations, solved by compressed sensing."""
