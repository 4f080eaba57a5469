"""Running the assessments on live estimates."""
