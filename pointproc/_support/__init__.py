"""What every part needs: errors, limits, loading, frozen values, expressions and the JIT settings."""
