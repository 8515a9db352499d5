"""Events and expectations."""
