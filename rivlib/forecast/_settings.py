"""scikit-learn's handling of settings, for models that check theirs when they are built."""

from __future__ import annotations

from typing import Any, Self

from sklearn.base import BaseEstimator, clone


class Checked(BaseEstimator):
    """An estimator whose ``__init__`` checks and tidies its arguments, against the custom."""

    def __sklearn_clone__(self) -> Self:
        settings = self.get_params(deep=False)
        return type(self)(**{name: clone(value, safe=False) for name, value in settings.items()})

    def set_params(self, **params: Any) -> Self:
        """Change some settings. This forgets any fit, which they no longer describe."""
        self.__dict__ = dict(vars(type(self)(**{**self.get_params(deep=False), **params})))
        return self
